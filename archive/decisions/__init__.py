"""What people decide. Each function checks one request and enters it in a ledger; the caller makes the revision."""
