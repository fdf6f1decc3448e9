"""Creating and updating invoices, which Tamio calls orders."""
