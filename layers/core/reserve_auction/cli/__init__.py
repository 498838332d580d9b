"""The reserve-auction command."""
