"""A model's intensity given events, and what follows from it: residuals and parents."""
