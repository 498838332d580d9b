"""All of settlement: from contracts and evidence to statements and invoices."""
