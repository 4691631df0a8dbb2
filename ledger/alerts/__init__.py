"""Raises, confirms and resolves alerts, and holds back the steps that rest on one."""
