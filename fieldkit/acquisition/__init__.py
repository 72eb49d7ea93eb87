"""The field loop: push a plan to a console, and store what comes back."""
