"""Samples that come at their own pace, and cannot be asked for again."""
