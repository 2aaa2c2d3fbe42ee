"""Weather files, the weather service, and irradiance in the plane of the array."""
