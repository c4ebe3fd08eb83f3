"""What invoices and account pages say."""
