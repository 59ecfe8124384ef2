"""The methods as TOML files, and the code that loads and checks them."""
