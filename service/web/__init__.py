"""What all routes share: access, forms, templates and refusals."""
