"""What notices and pages say, as blocks made from the results of the rules. Imports no Django."""
