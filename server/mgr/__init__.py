"""A recorder that writes .MGR files from Grad601 consoles and a GPS receiver."""
