"""What is being solved: profiles, materials, structures and waves."""
