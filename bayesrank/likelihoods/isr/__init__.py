"""The insertion sort model of Biernacki and Jacques (2013)."""
