"""What all models are built from: exact numbers, schemas, verdicts and errors."""
