"""Turns contracts and evidence into money, by the QR Service Terms. No I/O and no clock."""
