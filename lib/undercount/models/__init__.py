"""Descriptions of models. They read no files and draw nothing."""
