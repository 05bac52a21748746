"""The methods of five papers, as they describe them."""
