"""What pfgen knows of FPGAs and boards."""
