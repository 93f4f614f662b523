"""The sentences, tables and figures that several commands show."""
