"""What a report says. The HTML and LaTeX templates lay out the same blocks."""
