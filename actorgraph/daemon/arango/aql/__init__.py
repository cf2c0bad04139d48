"""The one form of AQL that reads documents and Pregel results."""
