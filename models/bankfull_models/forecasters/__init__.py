"""The methods that forecast a river from its rain."""
