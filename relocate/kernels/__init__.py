"""The compiled inner loops of the methods. They take plain arrays and check nothing."""
