"""Where events and samples go: terminal, JSON lines, files, SQLite and MQTT."""
