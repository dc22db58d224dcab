"""Modules coupled to suit each train, against one locomotive for all."""
