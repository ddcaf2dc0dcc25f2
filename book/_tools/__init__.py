"""What turns the notebooks into the site, the decks, the PDF and the handouts."""
