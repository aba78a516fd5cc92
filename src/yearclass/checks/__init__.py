"""The checks that a review panel asks for, one file each. `report/checks/` has their sentences and figures."""
