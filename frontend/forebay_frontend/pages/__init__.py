"""The pages. They only read: their forms send to the REST API, so both refuse the same input in the same words."""
