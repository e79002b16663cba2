"""From final states to errors, fitted orders and verdicts."""
