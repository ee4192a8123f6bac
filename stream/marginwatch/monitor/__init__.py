"""The step: journal events in; margins, alerts, bars and rejects out."""
