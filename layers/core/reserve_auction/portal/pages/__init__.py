"""Static pages with inline SVG. They load nothing and run no script."""
