"""Labelled training data: a recipe, the scenes that it stands for, their pictures and labels, and the files."""
