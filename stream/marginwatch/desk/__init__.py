"""What a user does: replay, backtest, steer, explain, audit, notify."""
