"""What all pages share: the Jinja environment, the base page, the stylesheet and charts."""
