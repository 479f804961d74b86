"""The accuracy tables of the manual: ``make accuracy``."""
