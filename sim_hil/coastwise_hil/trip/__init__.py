"""What a trip on the bench is given, and the record that it leaves."""
