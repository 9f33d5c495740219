"""Binary formats. Each lists its variables with its own library; one module picks among them."""
