"""Settlement in the stack: evidence in; assessments, statements and invoices out."""
