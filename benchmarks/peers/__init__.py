"""The contenders. Each is a process that is given a broker, a namespace and a record count."""
