"""The equations for infinitely many spins: Vlasov, Fokker–Planck and the Monte Carlo master equation."""
