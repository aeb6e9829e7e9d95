"""The consequences of failure: the people below the dams, life loss, damage and the limits of tolerable risk."""
