"""The nursery lake: its rules, the tuned loops that apply them, and their mean-field form."""
