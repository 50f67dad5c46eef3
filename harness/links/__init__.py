"""The cables between instruments and their clients."""
