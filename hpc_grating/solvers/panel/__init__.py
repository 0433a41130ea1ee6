"""The panel method: Müller's boundary integral equations, by Legendre collocation of high order."""
