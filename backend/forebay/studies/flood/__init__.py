"""Flood control: the releases that keep the peak downstream lowest (Dysarz and Napiórkowski 2002)."""
