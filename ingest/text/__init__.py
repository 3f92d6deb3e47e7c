"""What every reader of text needs: decoding, dates, punched cards and XML."""
