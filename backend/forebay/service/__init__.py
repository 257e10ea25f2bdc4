"""What people do with Forebay. The API, the pages and the worker all go through here."""
