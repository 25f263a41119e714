"""The whole story on a simulated sensor."""
