"""What only programs written against an earlier release use. `adacf.moved` leads here."""
