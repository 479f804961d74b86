"""CBC, in the format of version 2 and in the tables of later builds."""
